# Sourced by the other scripts. Makes virtual environments in the checkout; PYTHON picks the Python.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Nothing from a sourced ROS or another environment may mix with the wheels installed here.
[[ -z ${ROS_DISTRO:-} ]] || unset LD_LIBRARY_PATH
unset PYTHONPATH AMENT_PREFIX_PATH RMW_IMPLEMENTATION _ROS_WHEELS_BOOTSTRAP_COMPLETE
# Packages are installed uncompiled, to save time, so Python must keep what it compiles.
unset PYTHONDONTWRITEBYTECODE
export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST

fail() {
    echo "$*" >&2
    exit 2
}

# use_environment FOLDER
use_environment() {
    local python=${PYTHON:-python3}
    environment=$root/$1
    if [[ ! -x $environment/bin/pip ]]; then
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
            fail "speedcast needs Python 3.10 or newer: name one in PYTHON."
        "$python" -m venv "$environment" ||
            fail "Cannot make $environment. On Debian and Ubuntu, install python3-venv."
    fi
    export PATH=$environment/bin:$PATH
}

# install_extras EXTRAS [PIP ARGUMENT...]: does nothing if it was done for this setup.py.
install_extras() {
    local extras=$1 stamp=$environment/installed-$1 wanted
    shift
    # Python takes a folder named speedcast beside a script, such as this clone, for an empty package
    # before it asks the editable install. A real package on the path wins over such a folder.
    printf '%s\n' "$root/src" "$root/training" \
        >"$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/speedcast-sources.pth"
    wanted="$root $* $(cksum <"$root/setup.py")"
    [[ -f $stamp && $(<"$stamp") == "$wanted" ]] && return
    echo "Installing speedcast${extras:+[$extras]} into $environment ..." >&2
    python -m pip install -qq --disable-pip-version-check --no-compile \
        --editable "$root${extras:+[$extras]}" "$@" || return
    echo "$wanted" >"$stamp"
}

# The ROS wheels exist only for some systems and Pythons.
try_to_install_ros() {
    local log=$environment/ros-install.log
    [[ -f $log ]] || echo "Installing the ROS 2 wheels ..." >&2
    install_extras ros 2>"$log" ||
        echo "The ROS 2 wheels cannot be installed here (see $log); going on without ROS." >&2
}

# Tests keep to one thread each, and two run side by side.
run_tests() {
    cd "$root"
    OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 python -m pytest -n 2 --dist loadfile -ra "$@"
}

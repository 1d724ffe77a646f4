"""Files that speedcast writes and reads back."""

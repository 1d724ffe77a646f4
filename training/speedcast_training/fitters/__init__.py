"""One module for each family of models, with a `Settings` class and `fit(job, settings)`."""

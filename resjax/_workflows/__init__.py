"""This package has the public functions. Each joins a study, the model and perhaps a search into a result."""

"""The public functions: each joins a study, the model and a search into a result."""

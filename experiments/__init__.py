"""These scripts rebuild the papers' tables and measure resjax. Run each as `python -m experiments.NAME`."""

"""This package times resjax beside its peers. It needs the `bench` extra."""

"""resjax beside its peers. Needs the `bench` extra."""

"""The simulators: `api` is the way in, `interface` says what one is, and `table` lists them."""

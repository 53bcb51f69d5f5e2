"""Tables to bills, with the mapping and the contract list that go with them."""

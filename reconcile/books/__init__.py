"""The books: what each invoice asks for, the payments that go to it, and the claims that are still open."""

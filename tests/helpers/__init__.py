"""What several test files share: plain twins, peers, and made-up data."""

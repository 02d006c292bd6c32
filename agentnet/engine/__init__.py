"""Steps a group of agents through rounds. No sockets, clock or files: drivers supply those."""

"""Generated from proto/agentnet/v1 by `make proto`."""

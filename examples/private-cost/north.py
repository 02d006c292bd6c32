"""Only worker 0 has this file."""


def cost(agent, x):
    return (x[0] - 1) ** 2 + (x[1] - 4) ** 2

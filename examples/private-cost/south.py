"""Only worker 1 has this file."""


def cost(agent, x):
    return (x[0] - 3) ** 2 + (x[1] + 2) ** 2

"""The system behind the plant. Put your own simulator or hardware in its place."""

OUTSIDE, WANTED = 5.0, 20.0  # degrees Celsius


def costs(actions):
    heat = [0.0, *(float(action[0]) for action in actions), 0.0]
    found = []
    for left, own, right in zip(heat, heat[1:], heat[2:], strict=False):
        miss = (OUTSIDE + 20 * own + 4 * (left + right) - WANTED) / 10
        found.append(miss * miss + 0.1 * own)
    return found

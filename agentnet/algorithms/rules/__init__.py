"""The papers' theorems as functions: from a problem's constants to a policy that they cover.

One module a paper. The constants are worst cases, so the steps are safe and usually far too small.
"""

from agentnet.algorithms.rules import li_assaad, tang_li, tang_ren_li, wang
from agentnet.algorithms.rules.plan import Plan

__all__ = ["Plan", "li_assaad", "tang_li", "tang_ren_li", "wang"]

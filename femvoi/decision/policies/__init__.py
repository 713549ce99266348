"""Policies: from what is believed to what is done. `POLICIES` holds the built-in ones by name."""

from femvoi.decision.policies.fitted import Fitted
from femvoi.decision.policies.look_ahead import LookAhead
from femvoi.decision.policies.policy import Policy
from femvoi.decision.policies.threshold import Threshold

PAPERS, OPEN_LOOP, CLOSED_LOOP = Threshold(), LookAhead(), Fitted()
POLICIES: dict[str, Policy] = {policy.name: policy for policy in (PAPERS, OPEN_LOOP, CLOSED_LOOP)}
# The rows of these two come first in every result, in this order.
FIRST = (PAPERS.name, OPEN_LOOP.name)

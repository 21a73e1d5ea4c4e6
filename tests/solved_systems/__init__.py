"""Small systems, written as a user would, whose best attacks are known exactly.

The search for attacks may be tuned on TUNING. HELD_OUT is only for reporting: a system that has
guided a change belongs in TUNING.
"""

from solved_systems.affinity import PERIOD, Affinity, AffinityModel
from solved_systems.beacon import Beacon, BeaconModel
from solved_systems.charging import Charging, ChargingModel
from solved_systems.guards import Guards, GuardsModel
from solved_systems.handshake import Handshake, HandshakeModel
from solved_systems.induction import Solved
from solved_systems.informer import Informer, InformerModel
from solved_systems.quorums import Quorums, QuorumsModel
from solved_systems.staking import Staking, StakingModel
from solved_systems.tides import Tides, TidesModel
from solved_systems.tiers import Tiers, TiersModel
from solved_systems.watchdog import Watchdog, WatchdogModel

TUNING = [
    Solved("charging", Charging, "none", {"horizon": 47}, 10, ChargingModel),
    Solved("informer", Informer, "none", {"horizon": 40}, 12, InformerModel),
    Solved("staking", Staking, "none", {"horizon": 48}, 13, StakingModel),
    Solved("beacon", Beacon, "none", {"horizon": 24}, 15, BeaconModel),
    Solved("affinity", Affinity, f"epoch,period={PERIOD}", {"horizon": 130}, 10, AffinityModel),
    Solved("watchdog", Watchdog, "none", {"horizon": 48}, 11, WatchdogModel),
]
HELD_OUT = [
    Solved("guards", Guards, "none", {"horizon": 20}, 5, GuardsModel),
    Solved("handshake", Handshake, "none", {"horizon": 64}, 8, HandshakeModel),
    Solved("quorums", Quorums, "none", {"horizon": 36}, 7, QuorumsModel),
    Solved("tiers", Tiers, "none", {"horizon": 30}, 20, TiersModel),
    Solved("tides", Tides, "none", {"horizon": 50}, 12, TidesModel),
]

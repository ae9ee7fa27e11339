"""The app's tables. They are private: hosts reach them through the admin and the commands.

Times in the queue, the ledger and the harvests are whole seconds since 1970.
"""

from .harvests import Harvest, ResumptionToken
from .keys import AccessKey
from .ledger import Listing, Membership, Omission, Record
from .queue import Alarm, Change, Job, Lease, Priority, Reminder, Walk
from .sets import Pick, Rule, Set
from .state import AdapterState, RepositorySettings, RepositoryState

__all__ = [
    "AccessKey",
    "AdapterState",
    "Alarm",
    "Change",
    "Harvest",
    "Job",
    "Lease",
    "Listing",
    "Membership",
    "Omission",
    "Pick",
    "Priority",
    "Record",
    "Reminder",
    "RepositorySettings",
    "RepositoryState",
    "ResumptionToken",
    "Rule",
    "Set",
    "Walk",
]

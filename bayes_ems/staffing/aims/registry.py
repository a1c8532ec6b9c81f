"""Which aim some settings ask for."""

from bayes_ems import arguments
from bayes_ems.service.response import fitted_to
from bayes_ems.service.service import Service, as_service
from bayes_ems.staffing.aims.aim import Aim
from bayes_ems.staffing.aims.budget import BudgetAim
from bayes_ems.staffing.aims.cost import CostAim
from bayes_ems.staffing.aims.paper import PaperAim
from bayes_ems.staffing.aims.standards import StandardsAim
from bayes_ems.staffing.aims.target import TargetAim
from bayes_ems.staffing.settings import StaffingSettings

_LONGEST_WAIT_MINUTES = 24 * 60


def aim_of(settings: StaffingSettings, service: Service | None) -> Aim:
    """The aim, if the service can be planned for by it."""
    service = as_service(service)
    wanted = f"at most {_LONGEST_WAIT_MINUTES} minutes, which is a day"
    arguments.number("within", service.within, wanted, most=_LONGEST_WAIT_MINUTES)
    asked: list[tuple[bool, type[Aim]]] = [
        (bool(settings.standards), StandardsAim),
        (settings.rule != "predictive", PaperAim),
        (settings.penalty is not None, CostAim),
        (settings.budget is not None, BudgetAim),
        (True, TargetAim),
    ]
    return next(kind for holds, kind in asked if holds)(fitted_to(service, settings), service)

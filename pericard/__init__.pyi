from . import bem as bem
from . import geometry as geometry
from . import inverse as inverse
from . import io as io
from . import signals as signals
from . import sources as sources
from . import viz as viz
from .bem import Conductor as Conductor
from .bem import Transfer as Transfer
from .errors import PericardError as PericardError
from .errors import PericardWarning as PericardWarning
from .geometry import Compartment as Compartment
from .geometry import Electrodes as Electrodes
from .geometry import Surface as Surface
from .inverse import compare as compare
from .inverse import observability as observability
from .io import read_electrodes as read_electrodes
from .io import read_signals as read_signals
from .io import read_surface as read_surface
from .io import read_transfer as read_transfer
from .reconstruction import InverseOperator as InverseOperator
from .reconstruction import fit_inverse as fit_inverse
from .reconstruction import reconstruct as reconstruct
from .result import Result as Result
from .result import read_result as read_result
from .signals import Signals as Signals

__version__: str

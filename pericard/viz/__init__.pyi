from .comparison import save_comparison as save_comparison
from .flat import plot_map as plot_map
from .flat import plot_waveforms as plot_waveforms
from .plots import plot_l_curve as plot_l_curve
from .plots import plot_observability as plot_observability
from .plots import plot_picard as plot_picard
from .plots import plot_singular_values as plot_singular_values

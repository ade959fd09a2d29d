from .distillation import BellPair as BellPair
from .distillation import DistillBellPairs as DistillBellPairs
from .postselection import Postselected as Postselected
from .postselection import postselect as postselect
from .resynthesis import SynthesizeGenerators as SynthesizeGenerators

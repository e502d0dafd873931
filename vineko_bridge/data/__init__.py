"""From the user's X, y and settings to one prepared table. Nothing else decides what is tested, or on which rows."""

from .arms import Arms
from .cleaning import filled_without_response
from .clusters import ClusterLabels, Clusters, check_clusters, cluster_labels
from .compositions import log_ratios
from .design import ARGUMENTS as DESIGN_ARGUMENTS
from .design import Design, PerRow
from .frames import Columns, Table, as_frame, in_pandas, locate, per_column, shaped_like
from .frequencies import split_rows
from .gaps import MULTIPLE
from .grouping import group_label, nested_clusters
from .levels import Levels
from .notes import Notes
from .pairs import one_hot, paired_values
from .pooling import pooled
from .prepared import KEPT, SET_ASIDE, TESTED, UNTESTABLE, Prepared
from .preparing import prepare, prepare_as_given
from .ranks import has_three_values, midranks, normal_ranks, pooled_scores, standardised
from .rubin import pool_estimates
from .schema import Kinds, Schema
from .settings import Settings, Settled
from .slips import warn_of_other_order
from .structure import Folds, RowStructure
from .units import Groups, Units

"""The names that ``censorlib.display`` offers."""

from .outputs import Markup as Markup
from .outputs import Output as Output
from .outputs import as_html as as_html
from .outputs import as_text as as_text
from .outputs import bullets as bullets
from .outputs import refusal as refusal
from .outputs import refusals_shown as refusals_shown
from .outputs import say as say
from .outputs import show as show
from .outputs import with_error as with_error
from .words import HEADINGS as HEADINGS
from .words import number as number
from .words import symbol as symbol

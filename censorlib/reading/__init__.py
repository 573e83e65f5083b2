"""From a file, as people save it, to a sample.

A file passes through five steps, and a DataFrame through the last four.

1. Find the table. ``files`` opens the file; ``text`` or ``workbooks`` splits it into rows of
   text; ``header_row`` sets the titles and headings apart from the data.
2. Give the columns their roles: time, event, quantity and so on. The user's ``options`` come
   first. Then ``roles`` and ``time_columns`` judge by the headings (``names``) and by the values
   (``cells``). A ``table.Reading`` holds the column that has each role.
3. Read the values. ``layouts`` builds the rows of the sample from the times (``time_formats``,
   ``dates``) and from the flags, counts or inspections (``outcomes``, ``status_words``).
4. Check the columns that are left out (``left_out``). One that could change the answer
   gives a warning or stops the reading, and the message names the option that would use it.
5. Make the sample, or one for each group or failure mode (``groups``). Its ``source`` is the
   account of all these decisions.

The words that the reader knows are in vocabulary.toml. Every message has the one form that
``options.advice`` gives it, and options.toml says what each option that it offers is for.
"""

from censorlib.reading.datasets import dataset, dataset_path, project_folder
from censorlib.reading.files import read_sample
from censorlib.reading.groups import read_groups, read_modes

__all__ = ["dataset", "dataset_path", "project_folder", "read_groups", "read_modes", "read_sample"]

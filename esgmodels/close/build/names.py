"""Single names: one for all the issuers of a group, however each file spells or codes them (art. 182)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

_LEI = r"[A-Z0-9]{18}[0-9]{2}"
_ISIN = r"[A-Z]{2}[A-Z0-9]{9}[0-9]"
_NO_NAME = r"0*|(NOT? ?(AVAILABLE|APPLICABLE|GROUP)|UNKNOWN|OTHERS?|AUTRES?|AUCUN|NEANT|N[./]?[ADC]\.?|9+|X+)"
COLUMNS = ["issuer_group", "issuer", "issuer_group_code", "issuer_code", "id"]


def single_names(batches: Sequence[pd.DataFrame]) -> np.ndarray:
    """Lines are one name if they share an issuer, a group, a legal entity identifier or an ISIN.

    Letter case does not split a name. It is empty for a line that has none of those. Columns are categorical.
    """
    columns = [union_categoricals([batch[name] for batch in batches]) for name in COLUMNS]
    spellings = [pd.Series(column.categories, dtype=str) for column in columns]
    keys = pd.concat(
        [_keys(name, each) for name, each in zip(COLUMNS, spellings, strict=True)], ignore_index=True
    )
    node, nodes = pd.factorize(keys)  # -1 for what names nobody
    firsts = np.cumsum([0, *map(len, spellings)])
    of_lines = np.array(
        [node[first + column.codes] for first, column in zip(firsts, columns, strict=False)], np.int32
    )

    anchor = of_lines.max(axis=0, initial=-1)
    is_given = of_lines >= 0
    pairs = (np.broadcast_to(anchor, of_lines.shape)[is_given], of_lines[is_given])
    links = coo_array((np.ones(pairs[0].size, bool), pairs), shape=(len(nodes), len(nodes)))
    count, component = connected_components(links, directed=False)
    # Each is called by one of its spellings. A group's name comes before an issuer's.
    named, first = np.unique(component[node[node >= 0]], return_index=True)
    names = np.full(count + 1, "", dtype=object)
    names[named] = pd.concat(spellings)[node >= 0].iloc[first].to_numpy(object)
    return names[np.append(component, count)[anchor]]


def _keys(column: str, spellings: pd.Series) -> pd.Series:
    keys = spellings.str.upper()
    if column == "issuer":
        return keys.where(keys != "")
    form = {"issuer_group": ".*", "id": _ISIN}.get(column, _LEI)
    return keys.where(keys.str.fullmatch(form) & ~keys.str.fullmatch(_NO_NAME))

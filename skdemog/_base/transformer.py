"""The base of every transformer: a member of both frameworks that keeps years and ages."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags, TransformerTags
from sktime.transformations.base import BaseTransformer

from skdemog._base.callers import refuse_age_by_age
from skdemog._base.frameworks import SklearnMember, member_table, output_library
from skdemog._base.sktime_state import implements, note_transformer_fitted
from skdemog._base.table import Input, read_table
from skdemog._data.ages import AgeGrid, even_grid, read_ages
from skdemog._data.merge import locate_groups
from skdemog._data.panel import Panel, refuse_transposed
from skdemog._data.surface import Surface
from skdemog._messages.raising import naming_group
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError

FRAME_TYPES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]


@implements("inverse_transform")
class CurveTransformer(SklearnMember, TransformerMixin, BaseTransformer, BaseEstimator, ABC):
    """Frames or arrays in and out; a subclass works on one population's checked ``Surface``.

    Its constructor stores its options, among them ``ages``, and calls ``super().__init__()``.
    Any row of a surface may be wholly missing. On a panel it is cloned for each group.
    """

    _tags = {
        "authors": "skdemog developers",
        "maintainers": "skdemog developers",
        "X_inner_mtype": FRAME_TYPES,
        "fit_is_empty": False,
        "transform-returns-same-time-index": True,
        "capability:inverse_transform": True,
        "capability:missing_values": True,
        "capability:categorical_in_X": False,
    }

    ages: Any
    _takes_rates = True
    """False if the input may be any numbers, such as log rates."""
    _keeps_ages = True
    """False if the output's columns are not the ages; see ``_output_columns``."""
    _grid: AgeGrid
    _fitted: Panel
    _members: list[Self] | None

    def _check_options(self) -> None:
        """Raise if an option is invalid, before any work is done."""

    @abstractmethod
    def _fit_surface(self, surface: Surface) -> Floats:
        """Fit, and return what ``_transform_surface`` would give for these same data."""

    @abstractmethod
    def _transform_surface(self, surface: Surface) -> Floats:
        """One row of output for each year, with any columns of ages in ascending order."""

    @abstractmethod
    def _inverse_values(self, values: Floats) -> Floats:
        """Map rows of output back to rows by ascending age."""

    def _output_columns(self) -> pd.Index | None:
        """The labels of the output's columns; None if they are the ages."""
        return None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags = TransformerTags()
        tags.input_tags.positive_only = self._takes_rates
        return tags

    def __mul__(self, other: Any) -> Any:
        # sktime's compose modules take long to import, and only pipelines need them.
        from skdemog._base.pipeline import CurvePipeline

        return CurvePipeline([self]) * other

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit to ``X``: a row for each year, or ``(group, year)``, and a column for each age.

        ``y`` is ignored.
        """
        self._fit_table(X, None)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """``fit``, then ``transform``."""
        return self._fit_table(X, None)

    def transform(self, X: Any, y: Any = None) -> Any:
        """Transform ``X``, whose ages are the fitted ones. A frame keeps its row labels."""
        return self._transform_table(X, None)

    def inverse_transform(self, X: Any, y: Any = None) -> Any:
        """Map output of ``transform``, or a forecast of it, back to the input's ages."""
        self.check_is_fitted()
        table, columns = read_table(X, self), self._columns_out()
        if columns is None:
            grid = self._match_ages(table)
        else:
            table = table.with_columns(columns)
            grid = even_grid(columns)
        panel = table.panel(grid, None, as_rates=False)
        pairs = zip(self._members_for(panel), panel.surfaces, strict=True)
        blocks = [member._inverse_values(surface.values) for member, surface in pairs]
        return table.label(blocks, grid if columns is None else self._grid)

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Do nothing: in a pipeline, later steps hold earlier output that must stay valid."""
        self.check_is_fitted()
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The output's column labels as text: ages, or the names of the scores."""
        self.check_is_fitted()
        if input_features is not None:
            if len(input_features) != self.n_features_in_:
                raise InputError(
                    "input_features should have length equal to number of features "
                    f"({self.n_features_in_}), got {len(input_features)}."
                )
            if list(input_features) != list(getattr(self, "feature_names_in_", input_features)):
                raise InputError("input_features is not equal to feature_names_in_.")
        names = self._columns_out()
        if names is None and input_features is not None and not self._grid.is_age:
            names = input_features
        return np.array([str(n) for n in (self._names_in if names is None else names)], object)

    def _fit_checked(self, surface: Surface) -> Floats:
        """The route for inner steps: fit a fresh clone to checked data, and transform them."""
        self._check_options()
        self._hold(Panel([surface]))
        values = self._fit_surface(surface)
        note_transformer_fitted(self)
        return values

    def _hold(self, panel: Panel) -> None:
        self._fitted, self._grid, self._members = panel, panel.ages, None
        self._names_in = panel.ages.columns.tolist()
        self.n_features_in_ = len(panel.ages)

    def _read_input(self, X: Any) -> Input:
        table = read_table(X, self)
        table.require_plain_rows(output_library(self))
        return table

    def _fit_table(self, X: Any, exposure: Any) -> Any:
        self.reset()
        self._check_options()
        table = self._read_input(X)
        if not self._keeps_ages:
            refuse_age_by_age(self, table.frame)
        if self.ages is None and table.is_labelled:
            refuse_transposed(table.frame)
        panel = table.panel(table.ages(self.ages), exposure, self._takes_rates)
        if panel.groups is None:
            blocks = [self._fit_checked(panel.surfaces[0])]
        else:
            self._hold(panel)
            blocks = self._fit_groups(panel, panel.groups)
        if not table.is_labelled:
            self._names_in = list(table.names if self.ages is None else self.ages)
        elif all(isinstance(label, str) for label in table.frame.columns):
            self.feature_names_in_ = table.frame.columns.to_numpy(object)
        return table.label(blocks, self._grid_out(panel.ages))

    def _fit_groups(self, panel: Panel, groups: pd.Index) -> list[Floats]:
        members, blocks = [self.clone() for _ in groups], []
        for group, member, surface in zip(groups, members, panel.surfaces, strict=True):
            with naming_group(group):
                blocks.append(member._fit_checked(surface))
        widths = sorted({block.shape[1] for block in blocks})
        if len(widths) > 1:
            raise InputError(
                f"Every group must give the same number of columns; got {first_few(widths)}. Give "
                "n_components as a whole number, or fit the groups apart."
            )
        self._members = members
        note_transformer_fitted(self)
        self._by_group_only = {name for name in vars(members[0]) if name[0] != "_"}
        self.transformers_ = member_table(members, groups, ["transformers"])
        return blocks

    def _transform_table(self, X: Any, exposure: Any) -> Any:
        self.check_is_fitted()
        table = self._read_input(X)
        panel = table.panel(self._match_ages(table), exposure, self._takes_rates)
        if not table.has_years:
            panel = _after_unless_same(panel, self._fitted)
        pairs = zip(self._members_for(panel), panel.surfaces, strict=True)
        blocks = [member._transform_surface(surface) for member, surface in pairs]
        return table.label(blocks, self._grid_out(panel.ages))

    def _match_ages(self, table: Input) -> AgeGrid:
        """The input's age grid, which must be the fitted one, in any order of columns."""
        columns, fitted = table.frame.columns, self._grid
        if columns.equals(fitted.columns):
            return fitted
        names = [str(label) for label in columns]
        positional = not table.is_labelled or (self.ages is not None and names == table.names)
        if positional or names == [str(name) for name in self._names_in]:
            table.require_width(len(fitted), type(self).__name__)
            return fitted.renamed(columns)
        if not fitted.is_age:
            return fitted.reordered(columns)
        grid = read_ages(columns, quiet=True)
        fitted.require_same(grid, "X", "the fitted data")
        return grid

    def _members_for(self, panel: Panel) -> list[Self]:
        if self._members is None:
            return [self] * len(panel.surfaces)
        return [self._members[place] for place in locate_groups(self._fitted.groups, panel.groups)]

    def _columns_out(self) -> pd.Index | None:
        return (self if self._members is None else self._members[0])._output_columns()

    def _grid_out(self, grid: AgeGrid) -> AgeGrid:
        columns = self._columns_out()
        return grid if columns is None else even_grid(columns)

    def _by_group(self, result: Callable[[Self], Any]) -> Any:
        """``result`` of this transformer, or of each group's, stacked under the group labels."""
        self.check_is_fitted()
        groups = self._fitted.groups
        if self._members is None or groups is None:
            return result(self)
        return pd.concat([result(m) for m in self._members], keys=groups, names=groups.names)


def _after_unless_same(panel: Panel, fitted: Panel) -> Panel:
    """An array has no years: its rows are the fitted ones if they equal them, else later ones."""
    if panel.groups is not None or fitted.groups is not None:
        return panel
    new, old = panel.surfaces[0], fitted.surfaces[0]
    time = old.time
    if not np.array_equal(new.values, old.values, equal_nan=True):
        time = time.at(time.points[-1] + time.step * np.arange(1, len(new) + 1))
    return panel.with_surfaces([Surface(new.values, new.exposure, new.ages, time)])

"""What a figure shows besides its cells, and how some of those depart from its look."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Self

from ..core.data.columns import Columns, stacked_columns
from ..core.data.values import value_column
from ..core.errors import OptionError
from ..core.figures.options import FAINT, FigureOptions, ObjectStyle, SynapseOptions, parse_plane
from ..core.formats.data_tables import frame_columns, read_columns
from ..core.words import first_few


def read_table(source: Any) -> Columns:
    """From a path, a DataFrame or a dict of columns."""
    if isinstance(source, str | PathLike):
        return read_columns(source)
    if not isinstance(source, Mapping) and not hasattr(source, "columns"):
        raise OptionError(f"a table must be a path, a DataFrame or a dict of columns, not {type(source).__name__}")
    return frame_columns(source)


def read_synapses(sources: Any) -> Columns:
    """One table, or a list of them as one."""
    return stacked_columns([read_table(each) for each in (sources if isinstance(sources, list | tuple) else [sources])])


@dataclass(frozen=True)
class Extras:
    synapses: Any = None
    data: Any = None
    context: Any = None
    styles: dict[str, ObjectStyle] = field(default_factory=dict)
    mirror: tuple[int, float] | None = None

    @classmethod
    def of(cls, synapses: Any, data: Any, context: Any, styles: Mapping[str, Any] | None, mirror: str | None) -> Self:
        parsed = {str(name): ObjectStyle.parse(text) for name, text in (styles or {}).items()}
        return cls(synapses, data, context, parsed, None if mirror is None else parse_plane(mirror))

    def with_implied(self, options: dict[str, Any]) -> dict[str, Any]:
        """A table of data is there to be shown. An option that has no table to work on is refused."""
        names = sorted(options.keys() & SynapseOptions.declared().keys())
        asked, usual = SynapseOptions.of({name: options[name] for name in names}), SynapseOptions()
        if self.synapses is None and (idle := [name for name in names if getattr(asked, name) != getattr(usual, name)]):
            raise OptionError(f"{idle[0]} needs synapses")
        if self.data is None and (options.get("data_column") or options.get("color_by") == "data"):
            raise OptionError("colouring by data needs a table of data")
        if self.synapses is None and options.get("color_by") == "density":
            raise OptionError("colouring by density needs synapses")
        if self.data is not None and options.get("color_by", "data") != "data":
            raise OptionError(f"the colours can show data or {options['color_by']}, but not both")
        return options if self.data is None else options | {"color_by": "data"}

    def read(self, options: FigureOptions) -> tuple[Columns | None, Columns | None]:
        """The synapses and the data, checked as far as can be before any cell is meshed."""
        synapses = None if self.synapses is None else read_synapses(self.synapses)
        data = None if self.data is None else read_table(self.data)
        if data is not None:
            value_column(data, options.data_column)
        return synapses, data

    def apply(
        self,
        scene: Any,
        cells: list[Any],
        context: list[Any],
        tables: tuple[Columns | None, Columns | None],
        options: FigureOptions,
        note: Callable[[str], object],
    ) -> None:
        """Put all this into a scene that has the objects, and is yet to be composed."""
        from ..illustration import placement, styles, synapses
        from ..illustration.tables import attach_data

        scene.view_layers[0].update()
        for obj in context:
            styles.set_style(obj, ObjectStyle(FAINT))
            obj.location = obj.location[:] + placement.file_matrix(cells[0])[:3, 3]  # As `center` moved the first cell.
        named = (
            {name: obj for obj in reversed(cells + context) for name in placement.shown_cell(obj).names}
            if self.styles
            else {}
        )
        for name, style in self.styles.items():
            if name not in named:
                raise OptionError(
                    f"no object is called {name!r}; there are {first_few([obj.name for obj in cells + context], 20)}"
                )
            styles.set_style(named[name], style)
        notes = [] if tables[0] is None else synapses.attach(scene, cells, tables[0], options.synapse_scale)
        notes += [] if tables[1] is None else attach_data(scene, cells, tables[1], options.data_column)
        for each in notes:
            note(each)
        if self.mirror:
            for obj in cells:
                placement.mirror(obj, *self.mirror)

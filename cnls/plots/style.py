"""What the plots share."""

from typing import Any

from cnls.errors import missing_extra

DATA, FIT, FRONTIER = "#555555", "#1f6fb2", "#d1600f"


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise missing_extra("Plotting", "Matplotlib", "plot") from None


def axes_for(ax: Any, size: tuple[float, float] = (6, 4), **keywords: Any) -> Any:
    if ax is not None:
        return ax
    require_matplotlib()
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained").add_subplot(**keywords)

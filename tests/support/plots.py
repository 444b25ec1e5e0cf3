"""Reading back what a plot drew."""


def texts(ax):
    return [text.get_text() for text in ax.texts]


def points(ax, label):
    """Those of the line with that entry in the legend."""
    (line,) = (line for line in ax.lines if line.get_label().replace("\n", " ").startswith(label))
    return line.get_xydata()


def bars(ax, label):
    (container,) = (each for each in ax.containers if each.get_label() == label)
    return [bar.get_bbox() for bar in container]


def tick_names(axis):
    return [label.get_text() for label in axis.get_ticklabels()]

"""Reading a report as a browser would."""

import base64
import re
from html.parser import HTMLParser


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text, self.elements = set(), [], "", []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.elements.append((tag, dict(attributes)))
        self.sources += [value for name, value in attributes if name in ("src", "srcset", "href")]

    def handle_data(self, data):
        self.text += data

    def all(self, tag):
        return [attributes for name, attributes in self.elements if name == tag]

    def labels(self, alt):
        """The texts of a figure, which Matplotlib leaves as comments."""
        (source,) = [image["src"] for image in self.all("img") if image["alt"] == alt]
        return re.findall("<!-- (.*?) -->", base64.b64decode(source.partition(",")[2]).decode())

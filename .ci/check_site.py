"""Check what a build without warnings can still get wrong. The argument is the site's folder."""

import re
import sys
from pathlib import Path

import qchoose as qc

site = Path(sys.argv[1])


def page(name):
    return (site / f"{name}.html").read_text("utf-8")


assert 'href="tutorials/2_templates.html"' in page("index")
assert 'class="math notranslate' in page("tutorials/2_templates")
assert 'href="reference/GAS.html#qchoose.GAS"' in page("docs/solvers")
assert "minorant" in (site / "searchindex.js").read_text("utf-8")
template = page("docs/reference/DickeState")
assert 'href="types.html#qchoose.WiresLike"' in template
assert "docs.pennylane.ai/en/stable/code/api/pennylane.operation.Operation.html" in template
for name in qc.__all__:
    signatures = re.findall(r'<dt class="sig.*?</dt>', page(f"docs/reference/{name}"), re.S)
    assert f'id="qchoose.{name}"' in signatures[0], name
    # An alias that was expanded names the modules that its parts come from.
    assert not re.search(r"_typing|collections\.abc|jaxlib", "".join(signatures)), name
print("The site has its pages and links.")

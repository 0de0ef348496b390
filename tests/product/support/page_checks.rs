//! What every page must pass, at a desk and on a phone.

use serde_json::json;

use super::chromium::Chromium;
use super::in_project;

/// The text that is cut off by the window or by an element that hides what overflows it.
const CUT_TEXT: &str = "
    const cut = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), range = document.createRange();
    while (walker.nextNode()) {
      const text = walker.currentNode;
      if (!text.data.trim() || text.parentElement.closest('title, option, noscript') || !text.parentElement.checkVisibility()) continue;
      range.selectNodeContents(text);
      let [left, right] = [0, document.documentElement.clientWidth];
      for (let own = text.parentElement; own; own = own.parentElement) {
        if (getComputedStyle(own).overflowX === 'visible') continue;
        [left, right] = [Math.max(left, own.getBoundingClientRect().left), Math.min(right, own.getBoundingClientRect().right)];
      }
      if ([...range.getClientRects()].some((box) => box.left < left - 1 || box.right > right + 1)) cut.push(text.data);
    }
    return cut;";

const SERIOUS_FAULTS: &str = "return axe.run().then(({ violations }) => violations
    .filter(({ impact }) => ['serious', 'critical'].includes(impact)).map(({ id, nodes }) => `${id}: ${nodes[0].html}`))";

/// Opens `url` at both widths, waits for `text` in `selector`, and checks all that is then shown.
pub fn assert_sound(page: &Chromium, name: &str, url: &str, [selector, text]: [&str; 2]) {
    let axe =
        std::fs::read_to_string(in_project(".ci/node_modules/axe-core/axe.min.js")).expect("scripts/test installs it");
    for (width, height) in [(1366, 768), (390, 844)] {
        page.resize(width, height);
        page.go_to(url);
        page.wait_for(selector, text);
        assert_eq!(page.run("return innerWidth"), width);
        page.keep_picture(&format!("{name}-{width}"));
        assert_eq!(page.run(CUT_TEXT), json!([]), "{name} at {width}");
        assert_eq!(page.run(&format!("{axe}; {SERIOUS_FAULTS}")), json!([]), "{name} at {width}");
    }
}

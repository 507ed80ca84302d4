// Fetches the page again every two seconds and swaps in the parts that changed.
const offline = document.getElementById("offline");

function swap(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  const alike = old.nodeType === Node.ELEMENT_NODE && old.cloneNode().isEqualNode(fresh.cloneNode());
  // Going down where the shapes agree keeps focus, selection and sideways scrolling.
  if (!alike || old.childNodes.length !== fresh.childNodes.length) return old.replaceWith(fresh);
  const children = [...fresh.childNodes];
  [...old.childNodes].forEach((child, n) => swap(child, children[n]));
}

async function refresh() {
  if (!document.querySelector("main[data-live]")) return;
  if (!document.hidden) {
    try {
      const answer = await fetch(location.href, { signal: AbortSignal.timeout(10000) });
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      swap(document.querySelector("main"), page.querySelector("main"));
      offline.hidden = true;
    } catch {
      offline.hidden = false;
    }
  }
  setTimeout(refresh, 2000);
}

setTimeout(refresh, 2000);

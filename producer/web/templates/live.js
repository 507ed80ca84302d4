// Every page works without this script. It keeps a page up to date, and takes files that are dropped on it.
const offline = document.getElementById("offline");

function swap(old, fresh) {
  if (old.nodeName === "DETAILS" && fresh.nodeName === "DETAILS") fresh.open = old.open;
  if (old.isEqualNode(fresh)) return;
  const alike = old.nodeType === Node.ELEMENT_NODE && old.cloneNode().isEqualNode(fresh.cloneNode());
  // Going down where the shapes agree keeps focus, selection and sideways scrolling.
  if (!alike || old.childNodes.length !== fresh.childNodes.length) return old.replaceWith(fresh);
  const children = [...fresh.childNodes];
  [...old.childNodes].forEach((child, n) => swap(child, children[n]));
}

// A page that was opened as `last` stays with its batch, or its buttons would come to act on a newer one.
function keepAddress() {
  const { address } = document.querySelector("main").dataset;
  if (address) history.replaceState(null, "", address + location.search + location.hash);
}

// Fetches the page again every two seconds, and swaps in the parts that changed.
async function refresh() {
  if (!document.querySelector("main[data-live]")) return;
  if (!document.hidden) {
    try {
      const answer = await fetch(location.href, { signal: AbortSignal.timeout(10000) });
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      // A report has a layout of its own, and cannot be swapped in.
      if (answer.ok && !page.querySelector("header .brand")) return location.reload();
      for (const part of ["main", "header nav"]) swap(document.querySelector(part), page.querySelector(part));
      keepAddress();
      offline.hidden = true;
    } catch {
      offline.hidden = false;
    }
  }
  setTimeout(refresh, 2000);
}

keepAddress();
setTimeout(refresh, 2000);

const { classList } = document.body;
const chooser = () => document.querySelector(".drop input");
const bringsFiles = event => chooser() && event.dataTransfer.types.includes("Files");

addEventListener("dragover", event => {
  if (!bringsFiles(event)) return;
  event.preventDefault();
  classList.add("dragging");
});
addEventListener("dragleave", () => classList.remove("dragging"));
addEventListener("drop", event => {
  classList.remove("dragging");
  if (!bringsFiles(event) || event.target.matches("details [type=file]")) return;
  event.preventDefault();
  chooser().files = event.dataTransfer.files;
  chooser().form.requestSubmit();
});
addEventListener("submit", event => {
  if (!event.target.matches(".upload, .corrections")) return;
  if (classList.contains("sending")) event.preventDefault(); // a second click would queue it twice
  classList.add("sending");
  setTimeout(() => classList.remove("sending"), 30000); // the browser does not say if sending was stopped
});
addEventListener("pageshow", () => classList.remove("sending"));

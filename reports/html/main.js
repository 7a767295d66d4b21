// Moving between pages, and printing. The address holds the page and its subject: #stress/fund.

let pages = [];
let picked;

function subjectOf(page) {
  const subjects = page.subjects?.() ?? [];
  return [picked, page.subject].find((name) => subjects.includes(name)) ?? subjects[0];
}

function addPage(page) {
  const main = document.querySelector("main");
  page.section = document.getElementById(`page-${page.id}`) ?? element("section.page", { id: `page-${page.id}` });
  page.link = element("a", { href: address(page.id) }, page.title);
  page.ownParts = element("div");
  if (page.id !== "today") page.section.prepend(element("h2.paper", {}, page.title), page.ownParts);
  main.append(page.section);
  document.querySelector("nav").append(page.link);
}

// Draws what is not yet drawn of a page. The subject's forecasts must have been loaded.
function drawPage(page) {
  if (!page.drawn) {
    if (page.id === "today") drawToday(page.section);
    page.section.append(...present(page.whole?.() ?? []));
    page.drawn = true;
  }
  const subject = subjectOf(page);
  if (subject !== page.subject) {
    page.subject = subject;
    const options = page.subjects().map((name) => [name, name]);
    const picker = choice("Showing", options, subject, (name) => (location.hash = address(page.id, name)));
    const hadFocus = page.ownParts.firstChild?.contains(document.activeElement);
    discardCharts(page.ownParts);
    page.ownParts.replaceChildren(...subjectParts(page, subject, picker));
    if (hadFocus) picker.lastChild.focus();
  }
}

function subjectParts(page, subject, picker) {
  const heading = element("div.subject", {}, picker, element("h3.paper", {}, subject), element("span", {}, subtitle(subject)));
  return present([heading, page.own(subject)]);
}

async function followAddress() {
  const hash = location.hash;
  const [id, name] = hash.slice(1).split("/");
  const current = pages.find((page) => page.id === id) ?? pages[0];
  if (name !== undefined) picked = [...report.series.keys(), ...creditBooks()].find((each) => encodeURIComponent(each) === name) ?? picked;
  // Printing cannot wait, so the forecasts that it would draw are always at hand.
  const backtest = pages.find((page) => page.id === "backtest");
  if (backtest) await loadForecasts(report.series.get(subjectOf(backtest)));
  if (hash !== location.hash) return;
  for (const page of pages) {
    page.section.classList.toggle("current", page === current);
    page.link.setAttribute("aria-current", page === current ? "page" : "false");
  }
  drawPage(current);
  redraw(current.section);
  scrollTo(0, 0);
  document.body.dataset.showing = current.id;
}

function setPrinting(printing) {
  document.body.classList.toggle("printing", printing);
  if (printing) pages.forEach(drawPage);
  else {
    const others = document.getElementById("every-series");
    if (others) discardCharts(others);
    others?.remove();
  }
  for (const details of document.querySelectorAll("details")) {
    if (printing) details.dataset.wasOpen = details.open;
    details.open = printing || details.dataset.wasOpen === "true";
  }
  redraw(document.body);
}

// After the usual pages, those of every subject that they do not show.
async function printEverySeries() {
  const others = element("section.page", { id: "every-series" });
  for (const page of pages.filter((each) => each.own)) {
    for (const subject of page.subjects().filter((name) => name !== subjectOf(page))) {
      await loadForecasts(report.series.get(subject));
      others.append(element("h2.paper", {}, page.title), ...subjectParts(page, subject, null));
    }
  }
  document.querySelector("main").append(others);
  print();
}

async function start() {
  await loadReport();
  pages = PAGES.filter(({ needs }) => needs?.some((name) => name in report.views) ?? true);
  pages.forEach(addPage);
  document.querySelector("nav").append(...present([
    element("button.link", { onclick: () => print() }, "Print"),
    report.series.size + creditBooks().length > 1 && element("button.link", { onclick: printEverySeries, title: "With the pages of every series" }, "Print all"),
  ]));
  addEventListener("hashchange", followAddress);
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  await followAddress();
}

start().catch((error) => {
  const text = `The tables and charts could not be drawn (${error}). They need a browser from 2023 or later.`;
  document.querySelector("main").prepend(element("p.card.rejected", {}, text));
  throw error;
});

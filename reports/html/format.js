// Elements and figures. Text only ever enters the page as text nodes and attribute values.

const MISSING = "–";
const LEFT_ALIGNED = new Set(["text", "series", "status", "date", "flag"]);
const formatters = new Map();

// A name such as "td.number" gives the classes. Children that are null or false are left out.
function element(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes.filter(Boolean));
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) made.addEventListener(key.slice(2), value);
    else if (value !== undefined && value !== false) made.setAttribute(key, value);
  }
  made.append(...present(children));
  return made;
}

function present(parts) {
  return parts.flat(Infinity).filter((part) => part || part === 0);
}

function digits(value, least, most = least) {
  const key = `${least} ${most}`;
  if (!formatters.has(key)) {
    formatters.set(key, new Intl.NumberFormat("en-US", { minimumFractionDigits: least, maximumFractionDigits: most }));
  }
  return formatters.get(key).format(value + 0);
}

function money(value) {
  return Math.abs(value) >= 1000 ? digits(value, 0) : String(Number(value.toPrecision(4)));
}

function isoDate(day) {
  return new Date(day * DAY).toISOString().slice(0, 10);
}

function levelText(level) {
  return `${digits(100 * level, 0, 6)}%`;
}

function isShare(seriesName) {
  return report.series.get(seriesName)?.kind === "instrument";
}

// A value in one of the styles of views/view.py.
function written(value, { kind, decimals = 2, signed }, seriesName) {
  if (value === null || value === undefined) return LEFT_ALIGNED.has(kind) ? "" : MISSING;
  const sign = signed && value > 0 ? "+" : "";
  switch (kind === "amount" ? (isShare(seriesName) ? "percent" : "money") : kind) {
    case "date": return isoDate(value);
    case "flag": return value ? "yes" : "no";
    case "level": return levelText(value);
    case "p": return value < 0.001 ? "<0.001" : digits(value, decimals);
    case "fixed": return sign + digits(value, decimals);
    case "percent": return `${sign}${digits(100 * value, decimals)}%`;
    case "money": return sign + money(value);
    case "quantity": return digits(value, 0, 12);
    default: return String(value);
  }
}

function address(page, name) {
  return name === undefined ? `#${page}` : `#${page}/${encodeURIComponent(name)}`;
}

function card(title, ...parts) {
  return element("section.card", {}, element("div.heading", {}, element("h3", {}, title)), parts);
}

function note(text) {
  return text && element("p.note", {}, text);
}

function filterBox(title, onWords) {
  const oninput = ({ target }) => onWords(target.value.toLowerCase().split(/\s+/).filter(Boolean));
  return element("input", { type: "search", placeholder: "Filter", "aria-label": `Filter: ${title}`, oninput });
}

// A labelled choice among [value, text] pairs.
function choice(label, options, chosen, onChoose) {
  const select = element(
    "select",
    { "aria-label": label, disabled: options.length < 2, onchange: () => onChoose(options[select.selectedIndex][0]) },
    options.map(([value, text]) => element("option", { selected: value === chosen }, text)),
  );
  return element("label.choice", {}, element("span", {}, label), select);
}

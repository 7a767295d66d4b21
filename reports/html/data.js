// Reading what packing.py and charts.py put into the page.

const NO_VALUE = -(2 ** 31);
const DAY = 86400000;

// `series` maps a name to what page.py says of it.
const report = { views: {}, series: new Map(), creditLosses: new Map() };

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function loadReport() {
  const bytes = await inflate(document.getElementById("content").textContent);
  const content = JSON.parse(new TextDecoder().decode(bytes));
  report.views = content.views;
  report.series = new Map(content.series.map((each, index) => [each.name, { ...each, index }]));
  report.creditLosses = new Map(content.creditLosses);
}

// A view's rows as objects, or those with the values in `wanted`. A missing view has none.
function rowsOf(name, wanted = {}) {
  const view = report.views[name];
  if (!view) return [];
  view.rows ??= view.columns[0].values.map((_, index) => {
    const row = {};
    for (const { key, values, words } of view.columns) {
      row[key] = words ? (words[values[index]] ?? null) : values[index];
    }
    return row;
  });
  const pairs = Object.entries(wanted);
  return view.rows.filter((row) => pairs.every(([key, value]) => row[key] === value));
}

async function unpackLines({ days, powers, bytes }) {
  const planes = await inflate(bytes);
  const size = days * powers.length;
  return powers.map((power, line) => {
    let count = 0;
    return Array.from({ length: days }, (_, day) => {
      const at = line * days + day;
      let folded = 0;
      for (let plane = 0; plane < 4; plane++) folded |= planes[plane * size + at] << (8 * plane);
      count = (count + ((folded >>> 1) ^ -(folded & 1))) | 0;
      if (count === NO_VALUE) return null;
      return power < 0 ? count / 10 ** -power : count * 10 ** power;
    });
  });
}

// Gives a series its `forecasts`, the headline first. Each has lines by the day it was made:
// `date`, `end` (the day of the outcome), `var`, `realized` and `exception`.
async function loadForecasts(series) {
  if (!series || series.forecasts) return;
  const { headline, overlays, cut } = JSON.parse(document.getElementById(`daily-${series.index}`).textContent);
  const keyed = ([estimator, horizon, holding_method, level]) => ({ estimator, horizon, holding_method, level });
  const own = await unpackLines(headline);
  const first = { ...keyed(series.headline), ...Object.fromEntries(headline.names.map((name, i) => [name, own[i]])) };
  first.end = first.date.map((_, day) => first.date[day + first.horizon] ?? null);
  const forecasts = [first];
  if (overlays) {
    const { keys, horizons, days } = overlays;
    const [date, ...lines] = await unpackLines(overlays);
    const exceptions = await inflate(overlays.exceptions);
    keys.forEach((key, line) => {
      if (key.every((part, i) => part === series.headline[i])) return;
      const period = horizons.indexOf(key[1]);
      forecasts.push({
        ...keyed(key),
        date,
        end: lines[period],
        realized: lines[horizons.length + period],
        var: lines[2 * horizons.length + line],
        exception: exceptions.subarray(line * days, (line + 1) * days),
      });
    });
  }
  Object.assign(series, { forecasts, cut, inDepth: overlays !== undefined });
}

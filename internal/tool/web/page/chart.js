import { $ } from './dom.js';

// The hit ratios of all reads so far, over the last two minutes.
const span = 120_000, left = 36, right = 632, top = 8, bottom = 92;
let samples = [];

function shape(tag, attributes, text = '') {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

export function drawChart(tally) {
  const now = Date.now(), fetched = tally.vs_hits + tally.db_reads;
  const ratios = { mt: tally.mt_hits / (tally.mt_hits + fetched), vs: tally.vs_hits / fetched };
  samples = [...samples.filter(s => now - s.at < span), { at: now, ...ratios }];
  const percent = r => Number.isNaN(r) ? 'no reads yet' : `${Math.round(100 * r)}%`;
  $('ratio-mt').textContent = `━ terminal: ${percent(ratios.mt)}`;
  $('ratio-vs').textContent = `╍ VS, of the other reads: ${percent(ratios.vs)}`;

  const x = at => right - (now - at) / span * (right - left), y = r => bottom - r * (bottom - top);
  $('chart').replaceChildren(
    ...[0, 0.5, 1].flatMap(r => [shape('line', { x1: left, x2: right, y1: y(r), y2: y(r) }), shape('text', { x: left - 4, y: y(r) + 3, 'text-anchor': 'end' }, percent(r))]),
    shape('text', { x: left, y: bottom + 14 }, '2 minutes ago'),
    shape('text', { x: right, y: bottom + 14, 'text-anchor': 'end' }, 'now'),
    ...Object.keys(ratios).map(level => shape('polyline', {
      class: level, points: samples.filter(s => !Number.isNaN(s[level])).map(s => `${x(s.at)},${y(s[level])}`).join(' '),
    })));
}

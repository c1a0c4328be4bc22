import { $, api, draw, h } from './dom.js';
import { drawChart } from './chart.js';
import { pollLadder, setLanes } from './ladder.js';
import { startTour } from './tour.js';

const jobs = {
  db: ['Database', 'has the items'],
  vs: ['VS', 'validation server: knows who caches what'],
  ggsn: ['GGSN', 'gives out IP addresses'],
  hlr: ['HLR', 'knows the subscribers'],
};
const sources = { mt: 'its own cache', vs: 'the validation server', db: 'the database' };
let selected = '';

function select(name) {
  selected = name;
  $('selected').textContent = name;
  for (const button of document.querySelectorAll('[data-verb]')) button.disabled = !name;
}

function terminal(t) {
  const look = `terminal ${t.state}${t.coverage ? '' : ' dark'}${t.name && t.name === selected ? ' chosen' : ''}`;
  const button = h('button', look, h('b', '', t.name || t.imsi), ' ', t.coverage ? t.state : 'no coverage',
    h('div', '', t.address || 'no address'), ...t.cache.map(c => h('span', c.mark ? 'copy' : 'copy stale', c.name ?? c.id)));
  button.title = t.name ? `IMSI ${t.imsi}` : 'This terminal runs in another process';
  button.dataset.name = t.name;
  button.onclick = () => {
    if (t.name) select(t.name);
    $('imsi').value = t.imsi;
  };
  return button;
}

function cell(c) {
  const more = c.terminal_count - c.terminals.length;
  const box = h('div', 'cell', `Cell ${c.number} `, h('small', '', more ? `${c.terminals.length} of ${c.terminal_count} shown` : ''), ...c.terminals.map(terminal));
  box.id = `cell${c.number}`;
  return box;
}

const node = (n, look, title, job, ...rest) =>
  h('div', n.running ? look : `${look} away`, h('b', '', title), ' ', h('small', '', job, h('div', '', n.address, n.running ? '' : ', not in this process')), ...rest);

function drawState(s) {
  draw('core', s.nodes, nodes => Object.entries(jobs).map(([name, [title, job]]) => node(nodes.find(n => n.name === name), 'node', title, job)));
  draw('areas', [s.nodes, s.cells, selected], () => s.nodes.filter(n => n.kind === 'sgsn').map((n, i) =>
    node(n, 'area', `SGSN ${i + 1}`, 'serves the terminals of its cells', h('div', 'cells', ...s.cells.filter(c => c.sgsn === i + 1).map(cell)))));
  draw('cell', s.cells.length, count => Array.from({ length: count }, (_, i) => new Option(`cell ${i + 1}`, i + 1)));

  const names = new Map(s.cells.flatMap(c => c.terminals).map(t => [t.imsi, t.name]));
  const row = (...cells) => h('tr', '', ...cells.map(c => h('td', '', ...[c].flat())));
  draw('items', s.items, items => items.map(i => row(i.name ?? i.id, i.counter, i.value)));
  draw('holders', [s.items, [...names]], () => s.items.map(i => row(i.name ?? i.id, [
    ...i.holders.map(x => h('span', x.mark ? 'copy' : 'copy stale', `${x.imsi}${names.get(x.imsi) ? ` (${names.get(x.imsi)})` : ''} ${x.mark}`)),
    i.counter > i.holders.length ? `and ${i.counter - i.holders.length} more` : '',
  ])));
  $('tables-hint').textContent = !s.scheme.startsWith('vs') ? `The scheme ${s.scheme} has no such tables.`
    : 'Counter is the number of holders. A false VS_Mark means that the holder has yet to confirm an update. If its lease is over, it does so with its next read.'
      + (s.item_count > s.items.length ? ` ${s.items.length} of ${s.item_count} items are shown.` : '');
  drawChart(s.tally);
  setLanes(s.nodes);
}

async function refresh() {
  try {
    drawState(await api('state?find=' + encodeURIComponent($('find').value.trim())));
    await pollLadder();
    $('connection').textContent = '';
  } catch {
    $('connection').textContent = 'The network does not answer.';
  }
}

// act shows what is being done and then its outcome, which it returns.
async function act(what, request, describe = () => 'done') {
  $('result').className = '';
  $('result').textContent = `${what}…`;
  const answer = await request.catch(() => ({ error: 'the network does not answer' }));
  $('result').className = answer.ok ? '' : 'failed';
  $('result').textContent = `${what}: ${answer.ok ? describe(answer) : answer.error}`;
  return answer;
}

const actions = {
  async add(cell) {
    const answer = await act('Add a terminal', api('terminals', 'POST', { cell }), a => a.value);
    if (answer.ok) select(answer.value);
    return answer;
  },
  command: command => act(command, api('command', 'POST', { command }), a => a.source ? `“${a.value}”, from ${sources[a.source]}` : 'done'),
  write: (id, value) => act(`Write item ${id}`, api('items/' + encodeURIComponent(id), 'PUT', { value }), a => `version ${a.version}`),
  delete: id => act(`Delete item ${id}`, api('items/' + encodeURIComponent(id), 'DELETE'), () => 'done'),
};

// A key with spaces or quotes is one word of a command only in quotes.
const word = key => /[\s"]/.test(key) ? JSON.stringify(key) : key;

$('add').onclick = () => actions.add(Number($('cell').value));
$('write').onclick = () => actions.write($('item').value.trim(), $('value').value);
$('delete').onclick = () => actions.delete($('item').value.trim());
for (const button of document.querySelectorAll('[data-verb]')) {
  const argument = { move: () => $('cell').value, get: () => word($('item').value.trim()) }[button.dataset.verb];
  button.disabled = true;
  button.onclick = () => actions.command(`${selected} ${button.dataset.verb} ${argument?.() ?? ''}`.trim());
}
startTour(actions);

for (;;) {
  await refresh();
  await new Promise(resume => setTimeout(resume, 400));
}

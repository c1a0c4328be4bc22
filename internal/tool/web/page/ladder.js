import { $, api, h } from './dom.js';

const maxRows = 300, maxSGSNs = 6;
let filter = '', last = 0, lanes = [];

// setLanes gives each role a lane, and each of the first few SGSNs one of its own. Any other peer on Gn shares the last of those.
export function setLanes(nodes) {
  const sgsns = nodes.filter(n => n.kind === 'sgsn');
  const own = sgsns.slice(0, maxSGSNs).map((n, i) => ({ role: 'SGSN', address: n.address, title: `SGSN ${i + 1}` }));
  if (sgsns.length > maxSGSNs) own.at(-1).title += '+';
  const plain = role => ({ role, title: role });
  const wanted = [...['MT', 'BSS'].map(plain), ...own, ...['HLR', 'GGSN', 'VS', 'DB', 'writer'].map(plain)];
  if (JSON.stringify(wanted) === JSON.stringify(lanes)) return;
  lanes = wanted;
  $('roles').parentElement.style.setProperty('--lanes', lanes.length);
  $('roles').replaceChildren(...lanes.map(lane => h('span', '', lane.title)));
}

// centre returns the place of a node's line in percent.
function centre(role, address) {
  const places = [
    lanes.findIndex(lane => lane.address === address),
    lanes.findIndex(lane => lane.role === role && !lane.address),
    lanes.findLastIndex(lane => lane.address),
  ];
  return (places.find(place => place >= 0) + 0.5) * 100 / lanes.length;
}

function showFields(m, element) {
  document.querySelector('.message.chosen')?.classList.remove('chosen');
  element.classList.add('chosen');
  const own = [[m.protocol, m.name], ['On ' + m.link, `${m.src} to ${m.dst}, at ${m.time.toFixed(3)} s`], ['IMSI', m.imsi], ['In short', m.detail]];
  const all = [...own.filter(f => f[1]), ...m.fields.map(f => [f.name, f.value])];
  $('fields').replaceChildren(...all.flatMap(([name, value]) => [h('dt', '', name), h('dd', '', value)]));
}

function row(m) {
  const from = centre(m.src_role, m.src), to = centre(m.dst_role, m.dst), left = Math.min(from, to) - (from === to ? 2 : 0);
  const text = m.detail.startsWith('cache ') ? m.detail.slice('cache '.length) : [m.name, m.detail].filter(Boolean).join(': ');
  const label = h('span', 'label', text), arrow = h('span', `arrow ${m.link}${to < from ? ' back' : ''}`);
  Object.assign(arrow.style, { left: `${left}%`, width: `${Math.abs(to - from) || 4}%` });
  const right = Math.max(from, to);
  Object.assign(label.style, left < 50 ? { left: `${left + 1}%`, maxWidth: `${99 - left}%` } : { right: `${101 - right}%`, maxWidth: `${right - 1}%` });
  const element = h('button', 'message', label, arrow);
  element.onclick = () => showFields(m, element);
  return element;
}

export async function pollLadder() {
  const ladder = $('ladder'), wanted = $('imsi').value.trim();
  if (wanted !== filter) {
    [filter, last] = [wanted, 0];
    ladder.replaceChildren();
  }
  const messages = await api(`messages?after=${last}&imsi=${encodeURIComponent(filter)}`);
  const following = ladder.scrollHeight - ladder.scrollTop - ladder.clientHeight < 40;
  last = messages.at(-1)?.number ?? last;
  ladder.append(...messages.map(row));
  while (ladder.childElementCount > maxRows) ladder.firstChild.remove();
  if (following) ladder.scrollTop = ladder.scrollHeight;
}

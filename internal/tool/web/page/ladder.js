import { $, api, h } from './dom.js';

const roles = ['MT', 'BSS', 'SGSN', 'HLR', 'GGSN', 'VS', 'DB', 'writer'];
const maxRows = 300;
let filter = '', last = 0;

$('roles').append(...roles.map(role => h('span', '', role)));

// centre returns the place of a role's line in percent. A peer on Gn whose role is not known stands with the SGSNs.
const centre = role => (roles.indexOf(roles.includes(role) ? role : 'SGSN') + 0.5) * 100 / roles.length;

function showFields(m, element) {
  document.querySelector('.message.chosen')?.classList.remove('chosen');
  element.classList.add('chosen');
  const own = [[m.protocol, m.name], ['On ' + m.link, `${m.src} to ${m.dst}, at ${m.time.toFixed(3)} s`], ['IMSI', m.imsi], ['In short', m.detail]];
  const all = [...own.filter(f => f[1]), ...m.fields.map(f => [f.name, f.value])];
  $('fields').replaceChildren(...all.flatMap(([name, value]) => [h('dt', '', name), h('dd', '', value)]));
}

function row(m) {
  const from = centre(m.src_role), to = centre(m.dst_role), left = Math.min(from, to) - (from === to ? 2 : 0);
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

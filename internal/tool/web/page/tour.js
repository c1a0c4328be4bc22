import { $ } from './dom.js';

// Each step says what has just happened, and offers the next.
export function startTour({ add, command, write }) {
  let a, b;
  const all = async (...steps) => {
    for (const step of steps) if (!(await step()).ok) return { ok: false };
    return { ok: true };
  };
  const remember = (answer, keep) => answer.then(r => { keep(r.value); return r; });
  const steps = [
    ['Radio is slow and costly, so phones keep copies of what they read. How can a phone know that its copy is still right, if it keeps losing its connection?',
      'Switch on two phones', () => all(() => write(7, 'rain'), () => remember(add(1), n => a = n), () => remember(add(3), n => b = n),
        () => command(`${a} attach`), () => command(`${b} attach`))],
    ['Both phones have attached: the network has checked who they are and given them addresses. The database has item 7, “rain”.',
      'Read it on the first phone', () => command(`${a} get 7`)],
    ['That came from the database. On the way, the validation server (VS) kept a copy in table 1, and noted in table 2 who holds one.',
      'Read it on the second phone', () => command(`${b} get 7`)],
    ['This time the VS answered, and the database was spared. Its Counter shows two holders.',
      'Read it there again', () => command(`${b} get 7`)],
    ['The phone used its own copy, so the data did not cross the radio. Those are the two levels of the cache.',
      'Switch that phone off, and change the item', () => all(() => command(`${b} detach`), () => write(7, 'sun'))],
    ['The VS told the first phone before the write took effect, and its copy is struck out. The second is away, so its VS_Mark stays false: the VS owes it the news.',
      'Bring it back, in another cell', () => all(() => command(`${b} move 2`), () => command(`${b} attach`))],
    ['As it attached, the VS sent it the list of what has changed. It could have been away for a year, and would have kept every other item.',
      'Read the item again', () => command(`${b} get 7`)],
    ['It has the new value. Now steer the phones yourself. Try cutting the coverage of one that has just read, and writing: the write waits until that phone’s lease on its cache is over.',
      'Start again', async () => ({ ok: true })],
  ];
  let at = 0;
  const show = () => {
    $('tour-step').textContent = `Tour, ${at + 1} of ${steps.length}.`;
    [$('tour-text').textContent, $('tour-next').textContent] = steps[at];
  };
  $('tour-next').onclick = async () => {
    $('tour-next').disabled = true;
    if ((await steps[at][2]()).ok) at = (at + 1) % steps.length;
    $('tour-next').disabled = false;
    show();
  };
  show();
}

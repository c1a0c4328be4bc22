// All that the network says is put into the page as text, never as markup.

export const $ = id => document.getElementById(id);

export function h(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

// draw renews an element only when its data has changed, so that a click or a selection survives a poll.
const drawn = new Map();
export function draw(id, data, render) {
  const text = JSON.stringify(data);
  if (drawn.get(id) !== text) {
    drawn.set(id, text);
    $(id).replaceChildren(...render(data));
  }
}

export async function api(path, method = 'GET', body) {
  const response = await fetch('api/' + path, { method, body: body && JSON.stringify(body) });
  return response.json();
}

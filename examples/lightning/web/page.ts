import { Field, SIZE } from '../field.js';
import { LightningEvent } from '../lightning-event.js';
import type { Reactor } from '../reactor.js';
import { RouteMonitor } from '../route-monitor.js';
import { Storm } from '../storm.js';

const ARROWS: Record<string, [rows: number, columns: number]> = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
};

const field = new Field();
const monitor = new RouteMonitor(field);
const storm = new Storm(field, 42);
const tiles = field.reactors.map(createTile);

tiles[0]!.tabIndex = 0;
byId('field').append(...tiles);
byId('random').addEventListener('click', () => strike(storm.nextTarget()));

function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

function strike(reactor: Reactor): void {
  monitor.consumeInFilter = byId<HTMLInputElement>('consume-in-filter').checked;
  monitor.consumeInReactor = byId<HTMLInputElement>('consume-in-reactor').checked;
  const { route, summary } = monitor.strike(reactor);
  byId('summary').textContent = summary;
  byId('route').replaceChildren(
    ...route.map((textContent) => Object.assign(document.createElement('li'), { textContent })),
  );
}

function createTile(reactor: Reactor): HTMLButtonElement {
  const tile = document.createElement('button');
  tile.setAttribute('aria-label', `${reactor}`);
  tile.tabIndex = -1;
  tile.addEventListener('click', () => strike(reactor));
  tile.addEventListener('keydown', (event) => moveFocus(reactor, event));
  // Only the tile last used is a tab stop, so Tab leaves the field in one step.
  tile.addEventListener('focus', () => tiles.forEach((each) => (each.tabIndex = each === tile ? 0 : -1)));

  // The flash is a handler like any other: a strike that the filter consumes never lights the tile.
  reactor.addEventHandler(LightningEvent.PLASMA_STRIKE, () => {
    tile.animate([{ backgroundColor: '#fff3a3', boxShadow: '0 0 24px #ffd83d' }, {}], { duration: 2000 });
  });
  return tile;
}

function moveFocus(from: Reactor, event: KeyboardEvent): void {
  const step = ARROWS[event.key];
  if (!step) return;
  event.preventDefault();
  const clamp = (position: number): number => Math.min(Math.max(position, 0), SIZE - 1);
  tiles[clamp(from.row + step[0]) * SIZE + clamp(from.column + step[1])]!.focus();
}

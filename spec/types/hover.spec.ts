// What an editor shows for a method of a mixin, asked of TypeScript's language service.
import { join } from 'node:path';
import ts from 'typescript';

const METHODS = {
  addDoorListener: 'Registers a listener.',
  removeDoorListener: 'Removes the listener,',
  removeAllDoorListeners: 'Removes every listener.',
  getDoorListeners: 'A copy of the listeners',
  hasDoorListeners: 'Whether any listener',
};
const FIRING = {
  fireDoorEvent: 'Calls `method` on each listener',
  fireDoorEventAsync: 'As `fire`, but awaits',
  forEachDoorListener: 'Fires by giving each listener',
  askDoorListeners: 'Lets the listeners veto',
  askDoorListenersAsync: 'As `askListeners`, but awaits',
};
const CASES = [
  ["ListenerSupport('Door')<L>", { ...METHODS, ...FIRING }],
  ["ListenerSupport('Door', Date)<L>", { ...METHODS, ...FIRING }],
  ["ListenerSupport('Door')<L, { hasDoorListeners(): boolean }>", FIRING],
  ["ProtectedListenerSupport('Door')<L>", { ...METHODS, listenerList: 'The listeners of the mixin' }],
  ["ProtectedListenerSupport('Door', Date)<L>", METHODS],
];

const file = join(__dirname, 'hovered.ts');
const text = `
  import { ListenerSupport, ProtectedListenerSupport } from 'listener-support';
  interface L { opened(): void }
  ${CASES.map(([base, docs], i) => `class C${i} extends ${base} { m() { ${Object.keys(docs).map((name) => `/*${i}*/this.${name}`)} } }`).join('\n')}`;
const service = ts.createLanguageService({
  ...ts.sys,
  useCaseSensitiveFileNames: () => true,
  getCompilationSettings: () => ({ module: ts.ModuleKind.NodeNext, strict: true, types: [] }),
  getDefaultLibFileName: ts.getDefaultLibFilePath,
  getScriptFileNames: () => [file],
  getScriptVersion: () => '1',
  getScriptSnapshot: (name) => ts.ScriptSnapshot.fromString(name === file ? text : (ts.sys.readFile(name) ?? '')),
});

it.each(CASES.map((each, i) => [...each, i]))('each method of %s shows its doc comment', (_, docs, i) => {
  for (const [name, start] of Object.entries(docs)) {
    const marker = `/*${i}*/this.`;
    const at = text.search(new RegExp(`${marker.replaceAll('*', '\\*')}${name}\\b`)) + marker.length;
    expect(ts.displayPartsToString(service.getQuickInfoAtPosition(file, at).documentation)).toContain(start);
  }
});

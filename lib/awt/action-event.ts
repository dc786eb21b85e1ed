import { checkInteger, checkType } from '../base/index.js';
import type { EventListener } from '../core/index.js';
import { AWTEvent } from './awt-event.js';

/** Hears action events. */
export interface ActionListener extends EventListener {
  actionPerformed(event: ActionEvent): void;
}

/** A component's own action occurred, such as the press of a button. */
export class ActionEvent<S = unknown> extends AWTEvent<S> {
  /** The first of the ids of action events. */
  static get ACTION_FIRST(): 1001 {
    return ActionEvent.ACTION_PERFORMED;
  }
  /** The last of the ids of action events. */
  static get ACTION_LAST(): 1001 {
    return ActionEvent.ACTION_PERFORMED;
  }
  /** The id of an action event. */
  static readonly ACTION_PERFORMED = 1001;
  /** The Shift key was held. */
  static readonly SHIFT_MASK = 1;
  /** The Control key was held. */
  static readonly CTRL_MASK = 2;
  /** The Meta key was held. */
  static readonly META_MASK = 4;
  /** The Alt key was held. */
  static readonly ALT_MASK = 8;

  /** The command that tells actions apart, for a listener that serves several actions. */
  readonly actionCommand: string | null;
  /** The time of the action, or 0 if none was given. */
  readonly when: number;
  /** The keys that were held, as a union of the masks. */
  readonly modifiers: number;

  constructor(source: S, id: number, command: string | null, modifiers?: number);
  constructor(source: S, id: number, command: string | null, when: number, modifiers: number);
  constructor(source: S, id: number, command: string | null, whenOrModifiers = 0, modifiers?: number) {
    super(source, id);
    this.actionCommand = command;
    this.when = modifiers === undefined ? 0 : whenOrModifiers;
    this.modifiers = modifiers === undefined ? whenOrModifiers : modifiers;
    if (command !== null) checkType(command, 'string', 'command');
    checkType(this.when, 'number', 'when');
    checkInteger(this.modifiers, 'modifiers');
    // Java tells a time from the modifiers by its type: a time does not fit an `int`.
    if (this.modifiers !== (this.modifiers | 0)) {
      throw new TypeError(
        `${this.modifiers} is too large for modifiers. To give a time, pass (source, id, command, when, modifiers).`,
      );
    }
  }

  /** The command that tells this action from others. */
  getActionCommand(): string | null {
    return this.actionCommand;
  }

  /** The time of the action, or 0 if none was given. */
  getWhen(): number {
    return this.when;
  }

  /** The keys that were held, as a union of the masks. */
  getModifiers(): number {
    return this.modifiers;
  }

  /** For example `ACTION_PERFORMED,cmd=go,when=42,modifiers=Ctrl+Shift`. */
  override paramString(): string {
    const kind = this.id === ActionEvent.ACTION_PERFORMED ? 'ACTION_PERFORMED' : 'unknown type';
    const keys = MODIFIER_NAMES.filter(([mask]) => this.modifiers & mask).map(([, name]) => name);
    return `${kind},cmd=${this.actionCommand},when=${this.when},modifiers=${keys.join('+')}`;
  }
}

/** In the JDK's order. The last two are masks of the JDK's InputEvent, which the JDK prints here too. */
const MODIFIER_NAMES = [
  [ActionEvent.META_MASK, 'Meta'],
  [ActionEvent.CTRL_MASK, 'Ctrl'],
  [ActionEvent.ALT_MASK, 'Alt'],
  [ActionEvent.SHIFT_MASK, 'Shift'],
  [32, 'Alt Graph'],
  [16, 'Button1'],
] as const;

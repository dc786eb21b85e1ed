import type { ActionEvent, ActionListener } from 'listener-support/awt';
import { Button } from './button.js';
import { Frame } from './frame.js';

const frame = new Frame('Editor');
frame.addComponentListener({
  componentShown: (event) => console.log(`${event.getSource().name} shown`),
  componentHidden: (event) => console.log(`${event.getSource().name} hidden`),
});
frame.addWindowListener({ windowClosing: (event) => console.log(`${event.getSource().name} is closing`) });

class Commands implements ActionListener {
  actionPerformed(event: ActionEvent): void {
    if (event.getActionCommand() === 'save') console.log('Saving');
    if (event.getActionCommand() === 'quit') frame.close();
  }
}

const commands = new Commands();
const save = new Button('Save', 'save');
const quit = new Button('Quit', 'quit');
for (const button of [save, quit]) {
  button.addActionListener(commands);
  frame.add(button);
}

frame.open();
save.click();
quit.click();

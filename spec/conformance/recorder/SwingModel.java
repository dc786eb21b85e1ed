import java.util.*;
import javax.swing.event.ChangeEvent;
import javax.swing.event.ChangeListener;
import javax.swing.event.TableModelEvent;
import javax.swing.event.TableModelListener;
import javax.swing.table.AbstractTableModel;

/** A table model, which also keeps change listeners in its EventListenerList. */
final class SwingModel extends Scenario<Void> {
    private final class Table extends AbstractTableModel {
        public int getRowCount() { return 0; }
        public int getColumnCount() { return 0; }
        public Object getValueAt(int row, int column) { return null; }

        void add(String kind, Callback callback) {
            if (kind.equals("table")) addTableModelListener(callback);
            else listenerList.add(ChangeListener.class, callback);
        }

        void remove(String kind, Callback callback) {
            if (kind.equals("table")) removeTableModelListener(callback);
            else listenerList.remove(ChangeListener.class, callback);
        }

        void fire(String kind, int n) {
            if (kind.equals("table")) fireTableRowsUpdated(n, n);
            else for (ChangeListener each : getListeners(ChangeListener.class)) each.stateChanged(new ChangeEvent(n));
        }

        List<String> ids(String kind) {
            Object[] all = kind.equals("table") ? getTableModelListeners() : getListeners(ChangeListener.class);
            return Arrays.stream(all).map(each -> ((Callback) each).id).toList();
        }
    }

    private final class Callback implements TableModelListener, ChangeListener {
        final String id;

        Callback(String id) {
            this.id = id;
        }

        public void tableChanged(TableModelEvent event) {
            hear("table", event.getFirstRow());
        }

        public void stateChanged(ChangeEvent event) {
            hear("change", event.getSource());
        }

        private void hear(String kind, Object n) {
            cover("called after its removal", !table.ids(kind).contains(id));
            trace.add(id + " " + kind + " " + n);
            act(id, null);
        }
    }

    private final Map<String, Callback> callbacks = new HashMap<>();
    private int lastEvent;
    private Table table;

    SwingModel(Random random) {
        super(random);
        createListeners(between(3, 4));
        append(steps, between(4, 7), () -> generate("add:1"));
        append(steps, between(3, 6), () -> generate("fire:8 add:5 remove:6"));
        steps.add(generate("fire:1"));
        for (Listener listener : listeners.values()) {
            append(listener.actions(), between(0, 2), () -> generate("add:4 remove:6 fire:4"));
            if (chance(10)) {
                listener.actions().add(new Op("throw"));
            }
        }
    }

    private Op generate(String weights) {
        String name = weighted(weights);
        String kind = weighted("table:3 change:1");
        return new Op(name, kind, name.equals("fire") ? ++lastEvent : anyListener());
    }

    @Override
    void setUp() {
        table = new Table();
        for (String id : listeners.keySet()) callbacks.put(id, new Callback(id));
    }

    @Override
    void perform(Op op, Void call) {
        cover(op.name + " in a listener", inListener());
        String kind = op.text(0);
        List<String> before = table.ids(kind);
        switch (op.name) {
            case "add" -> {
                cover("duplicate add", before.contains(op.text(1)));
                table.add(kind, callbacks.get(op.text(1)));
            }
            case "remove" -> {
                cover("remove of one duplicate", Collections.frequency(before, op.text(1)) > 1);
                table.remove(kind, callbacks.get(op.text(1)));
                trace.add("removed " + (table.ids(kind).size() < before.size()));
            }
            case "fire" -> {
                table.fire(kind, op.number(1));
                trace.add("fired");
            }
            default -> throw new IllegalArgumentException(op.name);
        }
    }

    @Override
    void finish() {
        for (String kind : List.of("table", "change")) {
            trace.add("end " + kind + " [" + String.join(",", table.ids(kind)) + "]");
        }
    }
}

package ptfsql;

import java.util.List;
import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.table.api.EnvironmentSettings;
import org.apache.flink.table.api.StatementSet;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.table.api.TableResult;

/**
 * One job with everything that it names, in SQL that Flink accepts. src/flink/translate.ts makes it.
 *
 * @param query null for a job of inserts
 */
record Job(Map<String, String> settings, List<Declaration> functions, List<String> tables, List<View> views, String query, List<String> inserts) {
    record View(String name, String query) {}

    /** Has Flink plan the job, and starts nothing. Gives the plan. */
    String check(ClassLoader loader) throws Exception {
        loadFunctions();
        TableEnvironment env = define(Configuration.fromMap(settings), loader);
        return query == null ? insertsIn(env).explain() : env.sqlQuery(query).explain();
    }

    TableResult submit(Configuration where, ClassLoader loader) {
        Configuration configuration = Configuration.fromMap(settings);
        configuration.addAll(where);
        TableEnvironment env = define(configuration, loader);
        return query == null ? insertsIn(env).execute() : env.sqlQuery(query).execute();
    }

    /** A module that needs Node.js fails here, and not on the cluster. */
    void loadFunctions() throws Exception {
        for (Declaration function : functions) new Guest(function, null).close();
    }

    private TableEnvironment define(Configuration configuration, ClassLoader loader) {
        TableEnvironment env = TableEnvironment.create(EnvironmentSettings.newInstance().withConfiguration(configuration).withClassLoader(loader).build());
        for (Declaration function : functions) env.createTemporarySystemFunction(function.name(), function.instantiate());
        for (String table : tables) env.executeSql(table);
        for (View view : views) env.createTemporaryView(view.name(), env.sqlQuery(view.query()));
        return env;
    }

    private StatementSet insertsIn(TableEnvironment env) {
        StatementSet set = env.createStatementSet();
        inserts.forEach(set::addInsertSql);
        return set;
    }
}
